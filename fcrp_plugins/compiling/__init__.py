"""How functions are compiled with numba, share data with Python, and are cached. Nothing here knows of rail."""
