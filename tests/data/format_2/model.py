def costs(w, y, seed):
    return {"drag": w.sum() + seed % 7 / 100, "b": y * (1 - y), "mass": 2 * y, "mesh": "fine"}
