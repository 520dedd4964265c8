def costs(x):
    return [x[0] * x[2], x[2] + (x[1] == "u")] if x[0] < 0.8 else None
