"""What a solved and a simulated epidemic say alike."""

from smoulder.notes import Note

VALUES = ("transmissibility", "R0", "threshold", "probability", "final_size", "growth_rate")


def explanations(number: float, largest: float, threshold: float) -> list[Note]:
    """Why there is no growth, or no threshold. `largest` is R₀ when every contact infects."""
    notes = []
    if number <= 1:
        text = (
            f"R₀ = {number:.4g} is not above 1, so on a large network every outbreak dies out, and "
            "there is no growth rate."
        )
        notes.append(Note("below-threshold", text))
    if largest <= 1:
        text = f"There is no threshold: even if every contact infects, R₀ is only {largest:.4g}."
        notes.append(Note("no-threshold", text))
    elif threshold == 0:
        text = "Nobody recovers, so any chance of infection above 0 is past the threshold."
        notes.append(Note("no-recovery", text))
    return notes
