"""What a log says of its whole run, and the archives in which inspect_ai keeps its logs."""

import copy
import re
import zipfile
import zlib
from collections.abc import Callable

from jdisp.base.wording import listing, quoted
from jdisp.tables import limits
from jdisp.tables.names import Wanted
from jdisp.tables.records import Json, Record, flatten
from jdisp.tables.source import Source, as_damage
from jdisp.tables.table import Origin

UNFINISHED = re.compile(
    r"(?i)(\w+[_ ])?(?<!no[_ ])error(ed)?|cancell?ed|started|running|pending|aborted|interrupted|incomplete"
    r"|crashed|skipped|timed?[-_ ]?out"
)
_JOURNAL = re.compile(r"_journal/summaries/(\d+)\.json")
_ZSTANDARD = 93  # The zip format's number for it.


def warn_of_run(document: Json, origin: Origin, path: str | None) -> None:
    """Warns if the document says that its records, which are at `path`, are not a whole and valid run."""
    if not isinstance(document, dict):
        return
    facts = flatten(document, Wanted([]))
    status, samples, planned = map(facts.get, ("status", "samples", "results.total_samples"))
    doubt = "Those that finished may be the easy ones. Finish the run, or add the others and pass --missing."
    if isinstance(status, str) and (UNFINISHED.fullmatch(status) or status == "failed"):
        origin.warn(f"The run's status is {quoted(status)}, so examples may be absent. {doubt}")
    elif isinstance(samples, list) and str(planned).isdecimal() and len(samples) < int(str(planned)):
        origin.warn(f"The log has {len(samples):,} of the run's {int(str(planned)):,} samples. {doubt}")
    if facts.get("invalidated") is True:
        origin.warn("The log is marked as invalidated. Run its invalidated samples again, or leave them out.")
    origin.has_reductions = (path or "").startswith("reductions.")
    reducers = facts.get("eval.config.epochs_reducer")
    names = [str(name) for name in (reducers if isinstance(reducers, list) else [reducers]) if name]
    if set(names) - {"mean"} and not origin.has_reductions:
        remedy = " For the log's own values, pass --records=reductions.0.samples --gain=value --id=sample_id."
        origin.warn(
            f"The log's epochs_reducer is {listing([*map(quoted, names)])}, which is not followed here: "
            f"--cluster_by=id takes the mean of an example's epochs.{remedy * bool(facts.get('reductions'))}"
        )


def read_inspect_log(source: Source, decode: Callable[[str], Json]) -> Record:
    """A `.eval` archive in the layout of inspect_ai's JSON logs, with each sample's summary for the sample."""
    name = source.origin.name
    with as_damage(name):
        archive = zipfile.ZipFile(source.stream)
        members = set(archive.namelist())
        journal = sorted((int(match[1]), match[0]) for match in map(_JOURNAL.fullmatch, members) if match)
        summaries = ["summaries.json"] if "summaries.json" in members else [member for _, member in journal]
        header = "header.json" if "header.json" in members else "_journal/start.json"
        read = [header, *summaries, *members & {"reductions.json"}]
        size = sum(archive.getinfo(member).file_size for member in read)
        limits.check(size, limits.JSON_BYTES, name, "bytes of summaries", "Export its scores as CSV.")
        parts: dict = {member: decode(_unpacked(archive, member).decode()) for member in read}
        # A sample that was tried again is written again.
        samples = {(row["id"], row.get("epoch")): row for member in summaries for row in parts[member]}
        contents = {"samples": list(samples.values()), "reductions": parts.get("reductions.json")}
        document = {"status": "started"} | parts[header] | contents
    if not samples:
        raise ValueError(f"{name} is a log of inspect_ai with no finished sample in it.")
    return document


def _unpacked(archive: zipfile.ZipFile, member: str) -> bytes:
    info = archive.getinfo(member)
    if info.compress_type != _ZSTANDARD:
        return archive.read(member)
    try:
        import pyarrow as pa
    except ImportError:
        raise NotImplementedError("Zstandard needs pyarrow: pip install pyarrow") from None
    # zipfile has no Zstandard before Python 3.14, so it is asked for the bytes as they are stored.
    stored = copy.copy(info)
    stored.compress_type, stored.file_size = zipfile.ZIP_STORED, info.compress_size
    del stored.CRC
    with archive.open(stored) as packed:
        content = pa.CompressedInputStream(pa.BufferReader(packed.read()), "zstd").read(info.file_size)
    if zlib.crc32(content) != info.CRC:
        raise zipfile.BadZipFile(f"bad checksum for {member}")
    return content
