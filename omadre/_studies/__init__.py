"""Plan independent runs, send them to threads or dask workers, and keep their scores."""

from omadre._studies.calling import Labelled
from omadre._studies.evaluation import evaluate
from omadre._studies.summary import summarize

__all__ = ["Labelled", "evaluate", "summarize"]
