"""Results in words and rows, for the terminal and the report alike."""

from bci_online.training.fitting import Training


def describe_training(training: Training) -> list[str]:
    model, score, provenance = training.model, training.score, training.model.provenance
    counts = provenance.get("trials")
    source = "a prior and unlabelled signal"
    if counts:
        each = ", ".join(f"{name} {count}" for name, count in counts.items())
        source = f"{sum(counts.values())} trials ({each})"
    lines = [
        f"Trained {provenance['method']} on {source}"
        f"{' of simulated data' if provenance['simulated'] else ''}: "
        f"{model.used.sum()} of {len(model.channels)} channels, {model.sfreq:g} Hz, "
        f"{model.window / model.sfreq:g} s window.",
        *training.notes,
    ]
    if score:
        low, high = score.interval
        lines += [
            f"Cross-validated accuracy: {score.accuracy:.2f} (95% interval {low:.2f}-{high:.2f}; "
            f"{provenance['cross_validation']['folds']} folds, unadapted)",
            f"Chance level: {score.chance:.2f} (p = {score.p_value:.2g})",
        ]
    return [*lines, training.verdict]
