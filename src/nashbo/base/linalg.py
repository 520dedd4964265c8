"""Factorisations of covariance matrices that rounding has left not quite positive."""

import numpy as np
from scipy.linalg import LinAlgError, lapack

from nashbo.base.arrays import Array


def safe_cholesky(matrix: Array, jitter: float) -> Array:
    """The lower factor of the matrix, with as little of growing jitter as it takes."""
    trial = matrix
    for power in range(15):
        factor, fault = lapack.dpotrf(trial, lower=1)
        if not fault:
            return factor
        trial = matrix + jitter * 10.0**power * np.eye(len(matrix))
    raise LinAlgError("the covariance matrix is not positive definite")


def pivoted_root(matrix: Array, tolerance: float) -> tuple[Array, Array]:
    """R of least rank with R Rᵀ = matrix, and the rows in which R is lower triangular."""
    factor, order, rank, _ = lapack.dpstrf(matrix, lower=1, tol=tolerance)
    root = np.empty((len(matrix), rank))
    root[order - 1] = np.tril(factor[:, :rank])
    return root, order[:rank] - 1


def square_root(covariances: Array, jitter: float) -> Array:
    """R with R Rᵀ = covariance, for one matrix or a stack of them."""
    try:
        return np.linalg.cholesky(covariances + jitter * np.eye(covariances.shape[-1]))
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(covariances)
        return vectors * np.sqrt(np.maximum(values, jitter))[..., None, :]
