"""What a plan tells its user about the radio, under either mission."""

from loiterplan.pipeline.job import Job


def link_assumptions(job: Job) -> list[str]:
    """What a sensor must be able to do, and whether the link has been measured."""
    radio = job.settings.radio
    if job.settings.is_study:
        return []
    woken = f"be woken by radio, boot within {radio.wake_s:g} s," if radio.wake_s else "listen for a call,"
    lines = [f"Each sensor can {woken} and then send at once, at the power that the call names."]
    if radio.spreading_factor or radio.preset.startswith("lora"):
        lines[0] += " A LoRaWAN class A device cannot be called, and its network sets its power."

    own = int((job.survey.loss_db != 0).sum())
    losses = [f"{radio.extra_loss_db:g} dB on every link"] * ("extra_loss_db" in radio.model_fields_set)
    losses += [f"its own loss_db for {own:,} of the sensors"] * bool(own)
    lines.append(
        f"Extra loss: {', and '.join(losses)}."
        if losses
        else "The link is uncalibrated: measured links have been 7 to 25 dB worse than its model. Give "
        "radio.extra_loss_db, which `loiterplan debrief` fits from a flight."
    )
    return lines
