"""Denoising and gap filling for the `Adaptive` model."""

from omadre._engine.denoise.field import denoise_field
from omadre._engine.denoise.scales import denoise_scales

__all__ = ["denoise_field", "denoise_scales"]
