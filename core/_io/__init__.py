"""Writing files safely. Reading them is in `smoulder.reading`."""
