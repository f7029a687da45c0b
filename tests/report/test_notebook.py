import pytest


def test_a_real_kernel_shows_progress_a_card_and_each_plot_once_with_no_warning(monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    sources = [
        "import simulator\nresult = simulator.run(cycle='us06', controller='cdcs', progress=True)",
        "result",
        "result.plot()",
        "import matplotlib.pyplot as plt\nresult.plot()\nplt.show()",
        "result.plot()",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    nbclient.NotebookClient(notebook, timeout=300).execute()

    driving, card, *plots = (cell.outputs for cell in notebook.cells)
    assert any(output.output_type == "display_data" for output in driving)
    assert "warn" not in str(driving).lower()
    assert "L/100 km" in card[0].data["text/html"]
    assert [["image/png" in output.get("data", ()) for output in outputs] for outputs in plots] == [
        [True]
    ] * 3
