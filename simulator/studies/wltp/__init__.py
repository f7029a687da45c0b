"""The WLTP test for plug-in hybrids."""
