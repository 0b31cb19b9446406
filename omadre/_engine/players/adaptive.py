from omadre._engine.players.paper import PaperPlayer


class AdaptivePlayer(PaperPlayer):
    def __init__(self, *a):
        raise NotImplementedError("Adaptive lands soon")
