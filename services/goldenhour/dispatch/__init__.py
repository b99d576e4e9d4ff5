"""Dispatch policies and the live 999 service."""
