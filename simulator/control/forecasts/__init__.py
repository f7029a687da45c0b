"""What a controller is told of the road ahead."""
