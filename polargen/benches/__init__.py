"""The cocotb benches and their verdict. Here they run as `python -m polargen.benches.run`.

Each bundle gets a copy that runs without polargen, so they import nothing of it that needs more
than NumPy and SciPy.
"""
