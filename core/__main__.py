"""``python -m smoulder`` is the ``smoulder`` command."""

from importlib import import_module

if __name__ == "__main__":
    import_module("smoulder.cli").main()
