"""A learnt model's scores by dense matrices, from the manual's definitions. It reads the model as its JSON."""

import random

import numpy as np

PATTERN_FEATURES, ANSWER_FEATURES = ("reached", "amount", "relative"), ("frequency", "once", "twice", "degree")


def random_document(seed, labels, extra_steps=(), patterns=8):
    """A model for each label, both ways. No step has a `/` between spaces, so that ` / ` can part them."""
    rng = random.Random(seed)
    steps = [*(f'{way}"{label}"' for label in labels for way in ("", "^")), *extra_steps]

    def pattern(text):
        weights = {name: rng.uniform(-1, 2) for name in PATTERN_FEATURES}
        return {"pattern": text, "share": 0.1, "scale": rng.uniform(0.05, 1), "weights": weights, "example": None}

    def predictor(label, backward):
        texts = ["()", *steps, *(f"{step} / ^({step})" for step in steps)]
        texts += [" / ".join(rng.choices(steps, k=rng.randint(2, 4))) for _ in range(patterns)]
        weights = {name: rng.uniform(-1, 1) for name in ANSWER_FEATURES}
        head = {"label": label, "backward": backward, "loops": rng.random() < 0.5, "pairs": 9}
        return head | {"answer_weights": weights, "patterns": list(map(pattern, texts))}

    predictors = [predictor(label, backward) for label in labels for backward in (False, True)]
    return {"format": "relsim-model", "version": 1, "damping": 0.4, "labels": list(labels), "predictors": predictors}


class DenseModel:
    """Steps are labels, their reverses, and what `other_steps` makes of the labels' matrices."""

    def __init__(self, document, facts, other_steps=lambda edges: {}):
        self.document = document
        self.ids = sorted({node for source, _, target in facts for node in (source, target)})
        self.edges = {label: np.zeros((len(self.ids),) * 2) for label in document["labels"]}
        for source, label, target in facts:
            if label in self.edges:
                self.edges[label][self.ids.index(source), self.ids.index(target)] = 1
        self.steps = {"()": np.eye(len(self.ids))} | other_steps(self.edges)
        for label, matrix in self.edges.items():
            self.steps |= {f'"{label}"': matrix, f'^"{label}"': matrix.T}
        self.steps |= {f"^({step})": matrix.T for step, matrix in self.steps.items()}
        self.degrees = sum(matrix.sum(0) + matrix.sum(1) for matrix in self.edges.values())

    def counts(self, pattern):
        product = np.eye(len(self.ids))
        for step in pattern.split(" / "):
            matrix = self.steps[step]
            degrees = np.outer(matrix.sum(1), matrix.sum(0))
            product = product @ (matrix / np.where(matrix > 0, degrees, 1) ** self.document["damping"])
        return product

    def evidence(self, weighted):
        counts, weights = self.counts(weighted["pattern"]), weighted["weights"]
        relative = np.sqrt(counts / np.maximum(counts.max(1, keepdims=True), 1e-300))
        amount = np.log(1 + counts / weighted["scale"])
        return weights["reached"] * (counts > 0) + weights["amount"] * amount + weights["relative"] * relative

    def priors(self, predictor):
        weights, frequency = predictor["answer_weights"], np.zeros(len(self.ids))
        if predictor["label"] is not None:
            frequency = self.edges[predictor["label"]].sum(1 if predictor["backward"] else 0)
        of_frequency = weights["frequency"] * np.log(1 + frequency)
        of_frequency += weights["once"] * (frequency > 0) + weights["twice"] * (frequency > 1)
        return of_frequency + weights["degree"] * np.log(1 + self.degrees)

    def scores(self, predictor):
        """By query and node."""
        odds = np.exp(self.priors(predictor) + sum(map(self.evidence, predictor["patterns"])))
        odds *= np.outer(self.degrees > 0, self.degrees > 0)
        if not predictor["loops"]:
            np.fill_diagonal(odds, 0)
        scores = odds / np.maximum(odds.sum(1, keepdims=True), 1e-300)
        return {(u, v): scores[row, column] for row, u in enumerate(self.ids) for column, v in enumerate(self.ids)}
