//! Other annotators' and other tools' labels: adopting them, and settling where two disagree.

use super::label::describe;
use super::lanes::Lanes;
use super::menu::Menu;
use super::state::{Mode, Open, Selection, State};
use crate::annotation::agreement::disagreements;
use crate::annotation::{Event, Labels};
use crate::error::{Error, Result};
use crate::text::count;
use crate::units::Span;

/// What `accept-all` takes for the events that the first two lanes agree on.
pub const AGREED: &str = "agreed";

/// A read-only lane.
pub struct OtherLane {
    pub name: String,
    pub labels: Labels,
    pub lanes: Lanes,
}

/// The disagreement in hand, between the first two lanes.
pub struct Dispute {
    pub number: usize,
    pub count: usize,
    pub sides: [Option<Event>; 2],
    selection: Selection,
}

fn own_copy<'a>(labels: &'a Labels, theirs: &Event) -> Option<&'a Event> {
    let from = labels.events.partition_point(|event| event.start < theirs.start);
    labels.events[from..]
        .iter()
        .take_while(|event| event.start == theirs.start)
        .find(|event| event.end == theirs.end && event.class == theirs.class)
}

/// Returns how many were new. They are someone else's work, and say so.
fn take_in<'a>(labels: &mut Labels, events: impl IntoIterator<Item = &'a Event>) -> usize {
    let before = labels.events.len();
    for event in events {
        if own_copy(labels, event).is_none() {
            labels.insert(Event { source: "imported".into(), ..event.clone() });
        }
    }
    labels.events.len() - before
}

impl Open {
    /// A dispute lasts as long as the selection that it made.
    pub fn dispute(&self) -> Option<&Dispute> {
        self.dispute.as_ref().filter(|dispute| Some(dispute.selection) == self.selection)
    }

    /// Others' events that the user has no copy of.
    fn offers(&self) -> impl Iterator<Item = (&OtherLane, &Event)> {
        let all =
            self.others.iter().flat_map(|lane| lane.labels.events.iter().map(move |event| (lane, event)));
        all.filter(|(_, event)| own_copy(&self.labels, event).is_none())
    }

    /// The one at `time` that starts last, and of those the one in the highest lane.
    pub fn offer_at(&self, time: f64) -> Option<(&OtherLane, &Event)> {
        self.offers()
            .filter(|(_, event)| event.span().contains(time))
            .min_by(|a, b| b.1.start.total_cmp(&a.1.start))
    }

    fn pair(&self) -> Result<[&OtherLane; 2]> {
        match &self.others[..] {
            [first, second, ..] => Ok([first, second]),
            _ => Err(Error::new(
                "this recording has no two other lanes to compare",
                "The filter \"disputed\" finds those that have",
            )),
        }
    }

    /// How many events both sides agree on that someone who was settling them has not taken.
    pub(super) fn agreed_left(&self) -> usize {
        let agreed = self.dispute.as_ref().and_then(|_| self.agreed().ok()).unwrap_or_default();
        let overlaps = |theirs: &Event, own: &Event| own.start <= theirs.end && theirs.start <= own.end;
        agreed.iter().filter(|theirs| !self.labels.events.iter().any(|own| overlaps(theirs, own))).count()
    }

    fn agreed(&self) -> Result<Vec<Event>> {
        let [first, second] = self.pair()?;
        let disputed = disagreements(&first.labels, &second.labels);
        Ok(first
            .labels
            .events
            .iter()
            .filter(|&event| disputed.iter().all(|(side, _)| side.as_ref() != Some(event)))
            .cloned()
            .collect())
    }
}

impl State {
    fn with_others(&self) -> Result<&Open> {
        let cause = if self.queue.blind {
            "others' labels are hidden in a blind review"
        } else {
            "nobody else has labelled this recording"
        };
        let suggest = format!("{} shows the model's suggestions", self.options.keymap.key_of("suggest"));
        let remedy = if self.queue.blind { "Label it yourself" } else { &suggest };
        Some(self.recording()?)
            .filter(|open| !open.others.is_empty())
            .ok_or_else(|| Error::new(cause, remedy))
    }

    /// Copies the event under the cursor, and goes to the next.
    pub(super) fn adopt_one(&mut self) -> Result<()> {
        let here = self.here();
        let taken =
            self.with_others()?.offer_at(here).map(|(lane, event)| (lane.name.clone(), event.clone()));
        if let Some((_, event)) = &taken {
            self.edit(|labels| _ = take_in(labels, [event]))?;
        }
        let after = taken.as_ref().map_or(here, |(_, event)| event.start);
        let next = self
            .recording()?
            .offers()
            .map(|(_, event)| event.start)
            .filter(|&start| start > after)
            .min_by(f64::total_cmp);
        next.map_or(Ok(()), |start| self.move_to(start))?;
        match (taken, next) {
            (Some((name, event)), _) => self.say(format!("Took {} from {name}", describe(&event))),
            (None, None) => self.say("No more events to take after the cursor"),
            (None, Some(_)) => {}
        }
        Ok(())
    }

    pub(super) fn adopt_all(&mut self, name: &str) -> Result<()> {
        let open = self.with_others()?;
        let names: Vec<&str> = open.others.iter().map(|lane| lane.name.as_str()).collect();
        let (events, verdict) =
            match open.others.iter().find(|lane| lane.name == name || name.is_empty() && names.len() == 1) {
                Some(lane) => (lane.labels.events.clone(), lane.labels.verdict.clone()),
                None if name == AGREED => (open.agreed()?, None),
                None if name.is_empty() => {
                    self.mode = Mode::Menu(Menu::lanes(&names));
                    return Ok(());
                }
                None => {
                    return Err(Error::new(
                        format!("there is no lane \"{name}\""),
                        format!("Use one of {}, {AGREED}", names.join(", ")),
                    ));
                }
            };
        let mut taken = 0;
        self.edit(|labels| {
            taken = take_in(labels, &events);
            labels.verdict = labels.verdict.take().or(verdict);
        })?;
        self.say(format!("Took {}", count(taken, "event")));
        Ok(())
    }

    /// Puts two lanes first, here and in every later recording.
    pub(super) fn compare(&mut self, names: &str) -> Result<()> {
        let known: Vec<&str> = self.with_others()?.others.iter().map(|lane| lane.name.as_str()).collect();
        let wanted: Vec<String> = names
            .split(if names.contains(',') { ',' } else { ' ' })
            .map(|name| name.trim().to_owned())
            .collect();
        if wanted.len() != 2
            || wanted[0] == wanted[1]
            || !wanted.iter().all(|name| known.contains(&name.as_str()))
        {
            return Err(Error::new(
                format!("\"{names}\" is not two lanes"),
                format!("Name two of {}", known.join(", ")),
            ));
        }
        self.queue.compare(wanted);
        self.arrange_lanes();
        Ok(())
    }

    pub(super) fn arrange_lanes(&mut self) {
        let Ok(open) = &mut self.open else { return };
        open.others
            .sort_by_key(|lane| self.queue.compared.iter().position(|name| *name == lane.name).unwrap_or(2));
        open.dispute = None;
    }

    /// Selects the next disagreement, so that Space plays it and a digit gives it a third label.
    pub(super) fn next_dispute(&mut self) -> Result<()> {
        let (here, open) = (self.here(), self.with_others()?);
        let [first, second] = open.pair()?;
        let all: Vec<[Option<Event>; 2]> =
            disagreements(&first.labels, &second.labels).into_iter().map(Into::into).collect();
        let span_of = |sides: &[Option<Event>; 2]| {
            sides.iter().flatten().map(Event::span).reduce(Span::joined).unwrap_or_default()
        };
        let from_cursor = || all.iter().position(|sides| span_of(sides).start >= here).unwrap_or(0);
        let number = open.dispute().map_or_else(from_cursor, |dispute| (dispute.number + 1) % dispute.count);
        let Some(sides) = all.get(number).cloned() else {
            self.say(format!(
                "{} and {} agree here: {} takes their events",
                first.name,
                second.name,
                self.options.keymap.key_of("accept-all")
            ));
            return Ok(());
        };
        let span = span_of(&sides);
        let selection = Selection { anchor: span.start, end: Some(span.end) };
        self.wrap_up();
        self.move_to(span.middle())?;
        let open = self.recording_mut()?;
        (open.selection, open.chosen) = (Some(selection), None);
        open.dispute = Some(Dispute { number, count: all.len(), sides, selection });
        Ok(())
    }

    /// Takes one side in place of the other.
    pub(super) fn take_side(&mut self, side: usize) -> Result<()> {
        let open = self.with_others()?;
        let remedy = || format!("{} goes to one", self.options.keymap.key_of("dispute"));
        let dispute = open.dispute().ok_or_else(|| Error::new("no disagreement is selected", remedy()))?;
        let taken = dispute.sides[side].clone();
        let dropped =
            dispute.sides[1 - side].as_ref().and_then(|event| own_copy(&open.labels, event)).cloned();
        self.settle_dispute(|labels| {
            dropped.iter().for_each(|event| _ = labels.remove(event));
            take_in(labels, &taken);
        })
    }

    /// Makes the change and goes on. After the last disagreement, takes what both agree on too.
    pub(super) fn settle_dispute(&mut self, change: impl FnOnce(&mut Labels)) -> Result<()> {
        let open = self.recording()?;
        let is_last = open.dispute().is_some_and(|dispute| dispute.number + 1 == dispute.count);
        let (agreed, mut added) = (if is_last { open.agreed()? } else { Vec::new() }, 0);
        self.edit(|labels| {
            change(labels);
            added = take_in(labels, &agreed);
        })?;
        if !is_last {
            return self.next_dispute();
        }
        self.recording_mut()?.selection = None;
        self.say(format!("That was the last. Also took the {} that both agree on", count(added, "event")));
        Ok(())
    }
}
