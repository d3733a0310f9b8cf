"""The moving picture in the README, from a real run."""

import heisenberg_core as hc
from heisenberg_core import lab

chain = hc.OpenChain(L=100, dt=0.2, left=hc.Bath(T=0.1), right=hc.Bath(T=0.1))
lab.Film(chain, seed=0).save("docs/chain.gif")
