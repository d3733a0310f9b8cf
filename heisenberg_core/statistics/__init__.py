"""Error bars: `Estimate`, how errors propagate, and which of them are correlated."""
