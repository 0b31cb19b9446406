"""The candidates that offer an estimate. Importing one here enters it."""

from omadre._denoise.candidates.anomalies import Anomalies as Anomalies
from omadre._denoise.candidates.background import Background as Background
from omadre._denoise.candidates.base import Candidate, Extent
from omadre._denoise.candidates.blurs import Blurs as Blurs
from omadre._denoise.candidates.change_points import ChangePoints as ChangePoints
from omadre._denoise.candidates.cosines import Cosines as Cosines
from omadre._denoise.candidates.cycles import Cycles as Cycles
from omadre._denoise.candidates.identity import Identity as Identity
from omadre._denoise.candidates.inpainting import Inpainting as Inpainting
from omadre._denoise.candidates.kriged import Kriged as Kriged
from omadre._denoise.candidates.line import Line as Line
from omadre._denoise.candidates.partitions import Partitions as Partitions
from omadre._denoise.candidates.similar_patches import SimilarPatches as SimilarPatches


def candidates_for(extent: Extent) -> list[type[Candidate]]:
    return [kind for kind in Candidate.__subclasses__() if kind.needs == extent]
