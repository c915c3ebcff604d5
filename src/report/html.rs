//! Reports as one web page, which runs no script and loads nothing.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::merge::Distinct;
use super::story::{Step, Story};
use super::text::{self, printable};
use super::{Frame, Hunted, Merged, suppressions};

/// The diagram's geometry, in pixels. The style sheet lays the cards out by it, and the arrows are drawn to match.
const LANE: usize = 208;
const HEAD: usize = 36;
const ROW: usize = 124;
const CARD_WIDTH: usize = 168;
const CARD_HEIGHT: usize = 68;

pub fn page(merged: &Merged) -> String {
    let totals = text::totals(merged.count(), merged.violations.len(), 0);
    let geometry = format!(
        ":root {{ --lane: {LANE}px; --head: {HEAD}px; --row: {ROW}px; \
         --card-width: {CARD_WIDTH}px; --card-height: {CARD_HEIGHT}px; }}\n"
    );
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (totals.trim_end()) }
                style { (PreEscaped(geometry)) (PreEscaped(include_str!("page.css"))) }
            }
            body {
                h1 { (totals.trim_end()) }
                svg.markers aria-hidden="true" {
                    @for kind in ["conflict", "order"] {
                        marker id=(kind) viewBox="0 0 10 10" refX="9" refY="5" markerWidth="5" markerHeight="5"
                            orient="auto" { path d="M0 0 10 5 0 10z" {} }
                    }
                }
                @if merged.violations.len() > 1 {
                    nav { ol { @for (number, violation) in (1..).zip(&merged.violations) {
                        li { a href={ "#report-" (number) } { (printable(&violation.story.summary())) } }
                    } } }
                }
                @for (number, violation) in (1..).zip(&merged.violations) { (report(number, violation)) }
            }
        }
    };
    page.into_string() + "\n"
}

fn report(number: usize, violation: &Distinct) -> Markup {
    let story = &violation.story;
    html! {
        article id={ "report-" (number) } {
            h2 { (printable(&story.headline())) }
            p.facts {
                @if let Some(verdict) = story.verdict { span.verdict.(verdict.name()) { (verdict.name()) } " " }
                @if let Some(pattern) = story.pattern { span.pattern { (pattern.name()) } " " }
                (story.reason.as_deref().map_or_else(|| violation.frequency(), printable))
                @if story.is_to_come() { " The last step was still to come." }
                @if let Some(event) = story.event { " At event " (event) "." }
                @if let Some(blame) = story.blame() { " " (printable(&blame)) }
                @if !story.has_cycle() { " " (text::NO_CYCLE) }
            }
            @if let Some(hunt) = &story.hunt { (window_and_failure(hunt)) }
            (diagram(story))
            dl {
                @if let Some(note) = &story.note { dt { "Then" } dd { (printable(note)) } }
                @for folded in &violation.folded { dt { "Also" } dd { (printable(&folded.text)) } }
                @if let Some(pattern) = story.pattern { dt { "Usual fix" } dd { (pattern.usual_fix()) } }
                @if let Some(seed) = &story.seed {
                    dt { "Provoked with" } dd { code { "provoke=1 seed=" (printable(seed)) } }
                }
                @if let Some(replay) = story.hunt.as_ref().and_then(|hunt| hunt.replay.as_ref()) {
                    dt { "To replay" } dd { code { (printable(replay)) } }
                }
                dt { "To suppress" } dd { code { (suppressions::line_for(story)) } }
            }
            @if !story.stack.is_empty() {
                details {
                    summary { "Stack of step " (story.steps.len()) }
                    pre { @for frame in text::stack(&story.stack) { (printable(&frame)) "\n" } }
                }
            }
        }
    }
}

fn window_and_failure(hunt: &Hunted) -> Markup {
    html! {
        dl {
            @for (word, end) in ["Window from", "to"].into_iter().zip(&hunt.ends) {
                dt { (word) }
                dd {
                    (printable(&end.holder.place().unwrap_or_default())) " "
                    code { (printable(end.source_line().unwrap_or_default())) }
                }
            }
            @if let Some(failure) = &hunt.failure {
                dt { "The failure" }
                dd { (printable(&failure.summary)) pre { @for line in &failure.lines { (printable(line)) "\n" } } }
            }
        }
    }
}

/// A lane for each thread and a row for each step, with the source at the right.
fn diagram(story: &Story) -> Markup {
    let threads = story.threads();
    let lanes: Vec<_> = story.steps.iter().filter_map(|step| threads.iter().position(|&t| t == step.thread)).collect();
    let rows = lanes.len();
    html! {
        div.diagram style={ "--lanes: " (threads.len()) "; --rows: " (rows) } {
            @for (column, thread) in (1..).zip(&threads) {
                div.lane.interrupted[*thread == story.closing().thread] style={ "grid-column: " (column) } {
                    h3 { (printable(thread)) }
                }
            }
            svg.arrows width=(threads.len() * LANE) height=(HEAD + rows * ROW) aria-hidden="true" {
                @for row in 1..rows { (arrow(row, lanes[row - 1], lanes[row])) }
                @if story.has_cycle() { (way_back(lanes[0], rows - 1)) }
            }
            @for (row, step) in story.steps.iter().enumerate() {
                div.step.closing[row + 1 == rows] style={ "grid-area: " (row + 2) " / " (lanes[row] + 1) } {
                    b { (row + 1) ". " (step.verb()) }
                    code title=(printable(&step.object)) { (printable(&step.object)) }
                    @if let Some(region) = &step.region { small title=(printable(region)) { "in " (printable(region)) } }
                }
                div.source style={ "grid-area: " (row + 2) " / -2" } { (source(step)) }
            }
        }
        @if story.has_cycle() {
            p.legend {
                "Solid arrows are conflicts: each end had to come in that order. Dashed ones stay within a thread. "
                "The first and last steps belong to one region, which closes the cycle."
            }
        }
    }
}

fn centre(lane: usize, row: usize) -> (usize, usize) {
    (lane * LANE + LANE / 2, HEAD + row * ROW + ROW / 2)
}

/// The arrow into `row` from the row above.
fn arrow(row: usize, from_lane: usize, to_lane: usize) -> Markup {
    let ((x0, y0), (x1, y1)) = (centre(from_lane, row - 1), centre(to_lane, row));
    let (start, end) = (y0 + CARD_HEIGHT / 2, y1 - CARD_HEIGHT / 2);
    let kind = if from_lane == to_lane { "order" } else { "conflict" };
    // The last stretch is straight, so that the head points into the card.
    let (middle, neck) = ((start + end) / 2, end - 12);
    html! { path class=(kind) d=(format!("M{x0} {start} C{x0} {neck} {x1} {} {x1} {neck} V{end}", middle - 20)) {} }
}

/// The arrow from the last step round to the first, along the edge of their lane.
fn way_back(lane: usize, last_row: usize) -> Markup {
    let ((x, top), (_, bottom)) = (centre(lane, 0), centre(lane, last_row));
    let (card, edge) = (x - CARD_WIDTH / 2, lane * LANE + 7);
    html! { path.order d=(format!("M{card} {bottom} H{edge} V{top} H{card}")) {} }
}

fn source(step: &Step) -> Markup {
    let function = step.frame().and_then(Frame::name).unwrap_or_default();
    let line = step.frame().and_then(|frame| frame.line).map(u64::from);
    html! {
        div.place {
            b { (printable(&function)) } " " (printable(&step.place()))
            @if let Some(callers) = text::callers(step) { " " small { (printable(&callers)) } }
        }
        @if let Some(excerpt) = &step.source {
            pre { @for (number, code) in (u64::from(excerpt.first_line)..).zip(&excerpt.lines) {
                span.here[Some(number) == line] { i { (number) } (printable(code)) }
            } }
        }
    }
}
