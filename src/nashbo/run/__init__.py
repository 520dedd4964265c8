"""How is a run kept and resumed? It joins a search, a simulator and a journal."""
