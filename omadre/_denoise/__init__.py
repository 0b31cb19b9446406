"""The denoiser, on plain arrays: each cell from all the data."""
