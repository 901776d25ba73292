"""The Python twins of the commands."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Unpack

from bci_online.decoding.model.model import Model, load_model
from bci_online.decoding.settings import DecoderOptions
from bci_online.errors import require
from bci_online.evaluation.evaluate import run_evaluation
from bci_online.evaluation.results import Evaluation
from bci_online.evaluation.variants import Sweep
from bci_online.files import PathLike, check_writable
from bci_online.learning.collector import EVERY
from bci_online.recordings.read_options import ReadingOptions
from bci_online.reports.sentences import describe_failures
from bci_online.text import printable
from bci_online.training.inputs import Inputs, own_classes
from bci_online.training.keywords import TrainingOptions
from bci_online.training.labels import Classes
from bci_online.training.pipeline import Progress
from bci_online.training.train import run_training

log = logging.getLogger(__name__)


class TrainOptions(TrainingOptions, ReadingOptions, total=False):
    """The keywords that `train` shares with `evaluate` and `read_recording`."""


class EvaluationOptions(TrainOptions, DecoderOptions, total=False):
    """The keywords that `evaluate` shares with `train`, `Decoder` and `read_recording`."""


def train(
    recordings: Inputs,
    classes: Classes | None = None,
    *,
    method: str = "auto",
    report: PathLike | None = None,
    progress: Progress | None = None,
    **options: Unpack[TrainOptions],
) -> Model:
    """Fit a model, its rest detector and its calibration to one person's recordings.

    Messages spell each keyword as its flag: ``--calibration-folds`` is `calibration_folds`.

    Parameters
    ----------
    recordings : path-like, Recording, mne.io.Raw, mne.Epochs, or a list of these
        A path may be a file, a folder or a glob.
    classes : mapping or str, optional
        Event labels and their classes: ``{"T1": "left", "T2": "right"}`` or
        ``"T1=left,T2=right"``. The order sets the cursor's axes. Epochs default to their
        ``event_id``, and `prior` needs none.
    method : str
        One of ``bci-online methods``.
    params : mapping, optional
        The method's parameters.
    trial : (float, float), optional
        Seconds from the cue that windows are cut from; by default 0.5 to 3.5.
    window : float, optional
        Seconds of signal in one decision; by default 2, or the trial if that is shorter.
    hop : float
        Seconds between decisions; by default 0.04.
    band : (float, float), optional
        In Hz; by default 7 to 30, and for ECoG 40 to 200.
    channels : sequence of str, or "sensorimotor", optional
        Use only these.
    reference : "average", "laplacian" or sequence of str, optional
        Re-reference, by a scheme or to the mean of these channels.
    notch : float or sequence of float, optional
        Frequencies to remove, in Hz.
    ica : "auto" or sequence of int, optional
        Remove eye and muscle components, or those with these numbers.
    rest : "auto", "none" or sequence of str
        Where the detector of task against rest finds rest: by itself, nowhere, or at these labels.
        By default "auto".
    calibration_folds : int
        Folds of the cross-validation that scores and calibrates the model; 0 skips it.
        By default 5.
    prior : path-like, optional
        What ``bci-online prior`` learned from other people.
    seed : int
        The same inputs and seed give the same model. By default 0.
    report : path-like, optional
        Also write an HTML report here.
    progress : callable, optional
        Called with the fits that are done, and their total.
    **options
        Those above from `params` to `seed`, and the keywords of `read_recording`.

    Returns
    -------
    Model
        Its ``provenance`` holds ``"cross_validation"``, ``"verdict"`` and ``"warnings"``.

    Raises
    ------
    InputError
        If a recording cannot be read, a setting is impossible, or there are too few trials.

    Examples
    --------
    >>> model = train(["run1.edf", "run2.edf"], {"T1": "left", "T2": "right"}, report="me.html")
    >>> print(model.provenance["verdict"])
    >>> model.save("me.bci")
    """
    _check_report(report)
    if classes is None and options.get("prior") is None:
        classes = own_classes(recordings)
    training = run_training(recordings, classes, method=method, progress=progress, **options)
    if report is not None:
        from bci_online.reports.html import TrainingReport

        TrainingReport(training).write(report)
    return training.model


def evaluate(
    recordings: Inputs | Mapping[str, Inputs],
    classes: Classes | None = None,
    *,
    methods: str | Sequence[str] = "auto",
    sweep: Sweep = (),
    model: Model | PathLike | None = None,
    cv: str | int | None = None,
    test: Inputs | None = None,
    learn: bool = False,
    learn_every: int = EVERY,
    choose: int | None = None,
    per_folder: bool | None = None,
    jobs: int = 1,
    dask: str | None = None,
    cache: PathLike | None = None,
    report: PathLike | None = None,
    progress: Progress | None = None,
    **options: Unpack[EvaluationOptions],
) -> Evaluation:
    """Score methods and settings on the same folds, or score a saved model.

    Parameters
    ----------
    recordings : as for `train`, or a mapping from people's names to such
        Several folders, or a folder of folders, are one person each.
    classes : mapping or str, optional
        As for `train`. With `model`, by default its own.
    methods : str or sequence of str
        The methods to compare.
    sweep : mapping, optional
        Every combination is scored: ``{"n_pairs": [1, 2, 3], "window": [1, 2]}``. A key is a
        method's parameter, a keyword of `train`, or a number that `Decoder` takes.
    model : Model or path-like, optional
        Score this on all the recordings, and fit nothing.
    cv : "runs", "chronological" or str, optional
        Hold out each recording, the second half, or shuffled folds as in ``"10x5"``.
    test : as `recordings`, optional
        A fixed test set, in place of `cv`.
    learn : bool
        Refit each fold's model as its test trials are answered. Implies ``cued=True``.
    learn_every : int
        Trials between refits.
    choose : int, optional
        Also score choices among this many options. Implies ``cued=True``.
    per_folder : bool, optional
        True groups files into people by their folders, and False takes all as one person's.
    jobs : int
        Local processes; -1 for all cores.
    dask : str, optional
        The address of a Dask scheduler whose workers run the folds.
    cache : path-like, optional
        A folder that keeps finished folds, so that an interrupted call resumes.
    report : path-like, optional
        Also write an HTML report here.
    progress : callable, optional
        Called with the folds that are done, and their total.
    **options
        The keywords of `train` (`params`, `window`, ...), of `Decoder` (`cued`, `false_rate`,
        `idle`, `adapt`, ...) and of `read_recording`.

    Returns
    -------
    Evaluation
        A dictionary of plain values, as ``evaluate --json`` prints it: ``"results"`` has one
        entry for each person and method, and ``"comparisons"`` their paired differences.

    Raises
    ------
    InputError
        As `train` does. A method that fails where others do not is listed in ``"failures"``.

    Examples
    --------
    >>> found = evaluate("me/", "T1=left,T2=right", methods=["auto", "csp"])
    >>> [(result["name"], result["accuracy"]) for result in found["results"]]
    """
    _check_report(report)
    if classes is None and model is None:
        classes = own_classes(recordings)
    evaluation = run_evaluation(
        recordings,
        classes,
        methods=None if methods == "auto" else methods,
        sweep=sweep,
        model=model if model is None or isinstance(model, Model) else load_model(model),
        cv=cv,
        test=test,
        learn_every=learn_every if learn else None,
        choose=choose,
        for_report=report is not None,
        per_folder=per_folder,
        jobs=jobs,
        dask=dask,
        cache=cache,
        progress=progress,
        **options,
    )
    if report is not None:
        from bci_online.reports.html import write_evaluation_report

        write_evaluation_report(report, evaluation)
    for failure in describe_failures(evaluation.document):
        log.error("%s", printable(failure))
    return evaluation.document


def _check_report(report: PathLike | None) -> None:
    """Before any work. Only a page is replaced, so that a slip cannot cost a recording."""
    if report is not None:
        path = Path(report)
        check_writable(path)
        is_page = path.suffix.lower() in (".html", ".htm")
        require(is_page or not path.exists(), f"{path} is no report. Name one that ends in .html.")
