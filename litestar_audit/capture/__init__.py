"""Triggers that record writes to tracked tables, and the engines that tell them the actor."""
