"""The posterior mean over dyadic partitions, which guides the other candidates."""
