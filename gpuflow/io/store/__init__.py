"""The Parquet file that `gpuflow convert` writes."""
