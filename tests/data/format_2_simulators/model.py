def label(x):
    return f"{{total}} {x[0] + x[1]:>8.3f}"


def costs(x):
    return {"a": x[0], "b": x[1], "text": f"{label(x)!r} and {x[0] * 2}"}
