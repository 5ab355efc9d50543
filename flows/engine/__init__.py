"""How steps run: directly, as Prefect tasks or on Dask; and the Prefect server and its processes."""
