"""Certificates: proofs of a result that `kepsolve.checker` can check without trusting any solver.

The certifier is a search of its own, after the solve, for a plan that is one unit better than the result's.
`certifier` says which searches are needed, `refutation` and `rejection_proof` run them, and `steps` writes
them down. `api` has the public functions.
"""
