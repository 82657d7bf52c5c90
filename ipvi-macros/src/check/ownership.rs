//! Every variable gets its component of Φ from exactly one place.
//!
//! Only what holds for all data is refused here. The rest is checked when the model is built.

use syn::Error;

use crate::model::{Item, ItemId, Loops, Model, Player, Range, Role, Selection, Whole};

/// What a selection surely covers on one axis.
#[derive(PartialEq)]
enum Cover {
    All,
    One(i64),
    Unknown,
}

/// `outer` holds the loops of the player that makes the selection.
fn cover(item: &Item, selection: &Selection, outer: &Loops) -> Vec<Cover> {
    let filtered = selection.loops.filter.is_some() || outer.filter.is_some();
    let axis = |(index, declared): (&Whole, &crate::model::Span)| {
        let range = selection
            .loops
            .binders
            .iter()
            .chain(&outer.binders)
            .find(|(binder, _)| *index == Whole::Binder(*binder));
        match (range, index.literal()) {
            _ if filtered
                || selection.indices.iter().filter(|other| *other == index).count() > 1
                    && index.literal().is_none() =>
            {
                Cover::Unknown
            }
            (Some((_, Range::Span(span))), _) if span.start == declared.start && span.end == declared.end => {
                Cover::All
            }
            (_, Some(literal)) if outer.binders.is_empty() => Cover::One(literal),
            _ => Cover::Unknown,
        }
    };
    if item.family.loops.is_listed() {
        return selection.indices.iter().map(|_| Cover::Unknown).collect();
    }
    selection.indices.iter().zip(item.family.loops.spans()).map(axis).collect()
}

fn surely_overlap(a: &[Cover], b: &[Cover]) -> bool {
    a.iter().zip(b).all(|pair| match pair {
        (Cover::Unknown, _) | (_, Cover::Unknown) => false,
        (Cover::One(a), Cover::One(b)) => a == b,
        _ => true,
    })
}

/// Whether the player with this index chooses a variable, if that is certain. `indices` are the variable's, if known.
pub fn chooses(
    model: &Model,
    (player, index): (&Player, &[Whole]),
    variable: ItemId,
    indices: Option<&[Whole]>,
) -> Option<bool> {
    let mut selections = player.chooses.iter().filter(|selection| selection.variable == variable).peekable();
    if selections.peek().is_none() {
        return Some(false);
    }
    let includes = |selection: &Selection| {
        let covers = cover(&model.items[variable], selection, &Loops::default());
        covers.iter().zip(&selection.indices).enumerate().all(|(axis, (cover, chosen))| {
            let own =
                player.family.loops.binders.iter().position(|binder| *chosen == Whole::Binder(binder.0));
            let chosen = own.map_or(chosen, |at| &index[at]);
            *cover == Cover::All
                || selection.loops.filter.is_none() && indices.is_some_and(|indices| indices[axis] == *chosen)
        })
    };
    selections.any(includes).then_some(true)
}

pub fn check(model: &Model) -> Vec<Error> {
    let mut errors = Vec::new();
    let variables = model.items.iter().enumerate().filter(|(_, item)| matches!(item.role, Role::Var { .. }));
    for (id, item) in variables.clone() {
        errors.extend(check_variable(model, id, item).err());
    }
    if variables.count() == 0 {
        errors.push(Error::new(
            model.name.span(),
            "the model has no variable\nhint: declare one with `var x;`",
        ));
    }
    errors
}

fn check_variable(model: &Model, id: ItemId, item: &Item) -> syn::Result<()> {
    let (name, no_loops) = (&item.family.name, Loops::default());
    let maps = model.maps.iter().map(|map| (&map.target, &no_loops, "a map"));
    let choices = model.players.iter().flat_map(|player| {
        player.chooses.iter().map(|selection| (selection, &player.family.loops, "a player"))
    });
    let claims: Vec<_> = maps.chain(choices).filter(|claim| claim.0.variable == id).collect();
    let in_objective = model.objective.as_ref().is_some_and(|goal| model.sources(&goal.value).contains(&id));
    let Some(first) = claims.first() else {
        let constrained = model
            .constraints
            .iter()
            .flat_map(|constraint| &constraint.sides)
            .any(|side| model.sources(side).contains(&id));
        if in_objective || (constrained && model.objective.is_some()) {
            return Ok(());
        }
        let indices = if item.family.loops.binders.is_empty() { "" } else { "[..]" };
        let otherwise = if model.players.is_empty() {
            "use it in an objective"
        } else {
            "list it after a player's `chooses`"
        };
        let message = format!(
            "the variable `{name}` has no map, objective or player\nhint: add `map {name}{indices}: ...;`, or {otherwise}"
        );
        return Err(Error::new(name.span(), message));
    };
    if in_objective {
        let message = format!(
            "the variable `{name}` has both {} and the objective\nhint: to optimize over some variables only, use a `player` that `chooses` them",
            first.2
        );
        return Err(Error::new(first.0.name.span(), message));
    }
    for (position, later) in claims.iter().enumerate() {
        let sure = |claim: &(&Selection, &Loops, &str)| {
            claim.1.filter.is_none() && (claim.1.binders.is_empty() || !claim.0.indices.is_empty())
        };
        let overlaps = |earlier: &&(&Selection, &Loops, &str)| {
            sure(earlier)
                && sure(later)
                && surely_overlap(&cover(item, earlier.0, earlier.1), &cover(item, later.0, later.1))
        };
        if let Some(earlier) = claims[..position].iter().find(overlaps) {
            return Err(Error::new(
                later.0.name.span(),
                format!("the variable `{name}` already has {}", earlier.2),
            ));
        }
    }
    Ok(())
}
