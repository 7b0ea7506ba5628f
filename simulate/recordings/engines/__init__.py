"""The compiled engines that spread an infection over recorded contacts."""
