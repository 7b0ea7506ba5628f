"""Solvers for DAR(p) links (Williams, Lillo and Latora, 2019).

The modules here share these terms. Equations are numbered as in the paper.

- τ is the *passage time*, the step at which the target is infected, and ⟨τ⟩ is its mean. Its *law*
  is its probability distribution. λ, or `prob`, is the chance that a contact infects.
- S(t) = P(τ > t) is the *survival*. The *hazard* at t is the chance of infecting at step t if that
  has not yet happened, and the *pressure* is −log(1 − hazard).
- A link's *history*, or p-state, is its last p states. π is the *stationary* law of the history:
  the one that holds after the link has run for a long time.
- Φ is the matrix of the chances of going from one history to another without infecting (Eq. F6).
"""
