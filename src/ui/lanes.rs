//! The labels, as bars under the panes.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Modifier, Style};

use crate::annotation::Event;
use crate::app::state::{Open, State};
use crate::colour::Rgb;
use crate::plot::cells::{GUTTER, inside};
use crate::plot::look::Look;
use crate::plot::theme::Role;
use crate::text::{fit, width};
use crate::units::Span;

/// A class outside the scheme is grey.
pub fn class_colour(open: &Open, look: &Look, label: &str) -> Rgb {
    let scheme = &open.study.scheme;
    scheme.position(label).map_or(look.theme[Role::Faint], |position| {
        scheme.classes[position].colour.unwrap_or(look.theme.class(position))
    })
}

/// The first and last column that `span` touches, if it is in view.
pub fn columns(area: Rect, view: Span, span: Span) -> Option<(u16, u16)> {
    let [first, end] = [span.start, span.end].map(|time| view.share_of(time) * f64::from(area.width));
    let column = |position: f64| area.x + (position.max(0.0) as u16).min(area.width - 1);
    (span.end >= view.start && span.start <= view.end && area.width > 0)
        .then(|| (column(first + 1e-3), column((end - 1e-3).max(first + 1e-3))))
}

fn bar(buffer: &mut Buffer, y: u16, (first, last): (u16, u16), event: &Event, ends: [&str; 2], style: Style) {
    let room = usize::from(last - first + 1);
    let name = format!("{}{}", event.class, if event.note.is_empty() { "" } else { "*" });
    // In a short bar, a letter or two tell more than brackets.
    let text = match room {
        ..4 => fit(&name, 99).chars().take(room).filter(|c| width(&c.to_string()) == 1).collect(),
        _ => {
            let inner = if width(&name) > room - 2 && room < 8 {
                fit(&name, room - 1).replace('…', "")
            } else {
                fit(&name, room - 2)
            };
            let inner = fit(&inner, room - 2);
            format!("{}{inner}{}{}", ends[0], " ".repeat(room - 2 - width(&inner)), ends[1])
        }
    };
    // Half of a wide character must not be left showing.
    if first > 0 && width(buffer[(first - 1, y)].symbol()) > 1 {
        buffer[(first - 1, y)].set_char(' ');
    }
    (first..=last).for_each(|x| buffer[(x, y)].reset());
    buffer.set_stringn(first, y, format!("{text:room$}"), room, style);
}

pub fn draw(buffer: &mut Buffer, state: &State, open: &Open, look: &Look, area: Rect) {
    let inner = inside(area);
    if inner.is_empty() {
        return;
    }
    buffer.set_string(
        area.x,
        area.y,
        fit(&state.options.annotator, usize::from(GUTTER) - 1),
        look.ink(Role::Faint),
    );
    let mut styles: Vec<(&str, Style)> = Vec::new();
    let mut chosen = None;
    for (event, row) in open.labels.events.iter().zip(&open.lanes.rows) {
        let Some(columns) = columns(inner, open.view, event.span()) else { continue };
        let y = inner.y + (row % usize::from(inner.height)) as u16;
        if open.chosen.as_ref() == Some(event) {
            chosen = Some((event, y, columns));
        }
        let known = styles.iter().find(|(class, _)| *class == event.class).map(|(_, style)| *style);
        let style = known.unwrap_or_else(|| look.patch(class_colour(open, look, &event.class)));
        styles.extend(known.is_none().then_some((event.class.as_str(), style)));
        bar(buffer, y, columns, event, ["[", "]"], style);
    }
    if let Some((event, y, columns)) = chosen {
        bar(
            buffer,
            y,
            columns,
            event,
            ["«", "»"],
            look.patch(look.theme[Role::Cursor]).add_modifier(Modifier::BOLD | Modifier::UNDERLINED),
        );
    }
    if let Some(event) = &open.started
        && let Some(columns) = columns(inner, open.view, Span::between(event.start, state.here()))
    {
        let style = look
            .base()
            .fg(look.colour(class_colour(open, look, &event.class)))
            .add_modifier(Modifier::BOLD | Modifier::UNDERLINED);
        bar(buffer, inner.bottom() - 1, columns, event, ["[", "…"], style);
    }
}
