"""Denoising and gap filling for the `Adaptive` model."""

from omadre._engine.denoise.field import denoise_field

__all__ = ["denoise_field"]
