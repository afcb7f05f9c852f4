"""The change of variables in which NUTS finds the posterior nearly N(0, I), and how it is learnt."""
