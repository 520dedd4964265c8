from functools import partial

import nashbo


def costs(x, scale):
    return scale * x


class Model:
    def __init__(self, scale):
        self.scale = scale

    def __call__(self, x):
        return costs(x, self.scale)


game = nashbo.Game([nashbo.Player(name, {name: nashbo.Real(0, 1)}) for name in "ab"])
nashbo.solve(lambda x: costs(x, 2), game, budget=3, out="lambda")
nashbo.solve(partial(costs, scale=2), game, budget=3, out="partial")
nashbo.solve(Model(2), game, budget=3, out="object")
