"""Measurements that the workflow does not make."""
