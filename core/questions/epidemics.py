"""What a solved and a simulated epidemic say alike."""

VALUES = ("transmissibility", "R0", "threshold", "probability", "final_size", "growth_rate")


def explanations(number: float, largest: float, threshold: float) -> list[str]:
    """Why there is no growth, or no threshold. `largest` is R₀ when every contact infects."""
    notes = []
    if number <= 1:
        notes.append(
            f"R₀ = {number:.4g} is not above 1, so on a large network every outbreak dies out, and "
            "there is no growth rate."
        )
    if largest <= 1:
        notes.append(
            f"There is no threshold: even if every contact infects, R₀ is only {largest:.4g}."
        )
    elif threshold == 0:
        notes.append("Nobody recovers, so any chance of infection above 0 is past the threshold.")
    return notes
