//! What a name means where it stands.

use syn::ext::IdentExt;
use syn::{Error, Ident};

use super::suggestion;
use crate::model::{BinderId, ItemId, Whole};
use crate::syntax::{Block, Expr, Form, Kind, Place, Statement};

/// An index variable in scope.
#[derive(Clone)]
pub struct Binding {
    pub name: Ident,
    pub value: Whole,
    /// The size that it runs over, if that is known by name.
    pub size: Option<ItemId>,
}

pub enum Meaning<'a> {
    Binding(Binding),
    Item(ItemId, &'a Statement),
    /// A Rust constant, known by its capitals.
    Constant,
}

pub struct Checker<'a> {
    pub block: &'a Block,
    /// The statements that declare something for expressions to name, then the constraints, then the players.
    pub items: Vec<&'a Statement>,
    pub first_constraint: ItemId,
    pub first_player: ItemId,
    pub bindings: Vec<Binding>,
    /// What is being read that must not depend on a variable, such as "a bound".
    pub data_only: Option<&'static str>,
    /// The named expressions being read as integers, to stop at a cycle.
    pub inlining: Vec<ItemId>,
    pub errors: Vec<Error>,
    binders: BinderId,
}

impl<'a> Checker<'a> {
    pub fn new(block: &'a Block) -> Self {
        let mut checker = Self {
            block,
            items: Vec::new(),
            first_constraint: 0,
            first_player: 0,
            bindings: Vec::new(),
            data_only: None,
            inlining: Vec::new(),
            errors: Vec::new(),
            binders: 0,
        };
        checker.items = checker.distinct(|kind| {
            matches!(
                kind,
                Kind::Size(_)
                    | Kind::Labels(_)
                    | Kind::Tuples(..)
                    | Kind::Param(_)
                    | Kind::Index(..)
                    | Kind::Set(..)
                    | Kind::Var { .. }
                    | Kind::Let(_)
            )
        });
        let constraints = checker.distinct(|kind| matches!(kind, Kind::Constraint { .. }));
        let players = checker.distinct(|kind| matches!(kind, Kind::Player { .. }));
        (checker.first_constraint, checker.first_player) =
            (checker.items.len(), checker.items.len() + constraints.len());
        checker.items.extend(constraints.into_iter().chain(players));
        checker
    }

    /// The statements of one namespace, without those that repeat a name.
    pub fn distinct(&mut self, wanted: fn(&Kind) -> bool) -> Vec<&'a Statement> {
        let mut found: Vec<&Statement> = Vec::new();
        for statement in self.block.statements.iter().filter(|statement| wanted(&statement.kind)) {
            let name = &statement.head.name;
            if found.iter().any(|earlier| earlier.head.name.unraw() == name.unraw()) {
                self.errors.push(Error::new(name.span(), format!("`{}` is declared twice", name.unraw())));
            } else {
                found.push(statement);
            }
        }
        found
    }

    /// Records an error and gives a stand-in for the result.
    pub fn or_report<T>(&mut self, result: syn::Result<T>, stand_in: T) -> T {
        result.unwrap_or_else(|error| {
            self.errors.push(error);
            stand_in
        })
    }

    pub fn fresh_binder(&mut self) -> BinderId {
        self.binders += 1;
        self.binders
    }

    /// Runs `read`, then drops the index variables that it brought into scope.
    pub fn scoped<T>(&mut self, read: impl FnOnce(&mut Self) -> T) -> T {
        let depth = self.bindings.len();
        let result = read(self);
        self.bindings.truncate(depth);
        result
    }

    /// Runs `read` on something that must not depend on a variable.
    pub fn as_data<T>(&mut self, what: &'static str, read: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.data_only.replace(what);
        let result = read(self);
        self.data_only = outer;
        result
    }

    pub fn item(&self, name: &Ident) -> Option<ItemId> {
        self.find(0..self.first_constraint, name)
    }

    pub fn find(&self, mut among: std::ops::Range<ItemId>, name: &Ident) -> Option<ItemId> {
        among.find(|&item| self.items[item].head.name.unraw() == name.unraw())
    }

    /// A hint that names the nearest of these items.
    pub fn nearest(&self, among: std::ops::Range<ItemId>, name: &Ident) -> Option<String> {
        suggestion(
            &name.unraw().to_string(),
            self.items[among].iter().map(|item| item.head.name.unraw().to_string()),
        )
    }

    pub fn meaning(&self, name: &Ident) -> syn::Result<Meaning<'a>> {
        if let Some(binding) = self.bindings.iter().rev().find(|binding| binding.name == *name) {
            return Ok(Meaning::Binding(binding.clone()));
        }
        if let Some(item) = self.item(name) {
            return Ok(Meaning::Item(item, self.items[item]));
        }
        let text = name.unraw().to_string();
        if text.starts_with(|first: char| first.is_ascii_uppercase()) && !text.contains(char::is_lowercase) {
            return Ok(Meaning::Constant);
        }
        if self.find(self.first_constraint..self.first_player, name).is_some() {
            return Err(Error::new(
                name.span(),
                format!("`{text}` is a constraint, not a number\nhint: its multiplier is `dual({text})`"),
            ));
        }
        let known = self.items[..self.first_constraint]
            .iter()
            .map(|item| &item.head.name)
            .chain(self.bindings.iter().map(|binding| &binding.name));
        let hint = suggestion(&text, known.map(|name| name.unraw().to_string())).unwrap_or_default();
        Err(Error::new(name.span(), format!("unknown name `{text}`{hint}")))
    }

    /// A variable that an item is or, through named expressions, depends on.
    pub fn variable_behind(&self, item: ItemId) -> Option<&'a Ident> {
        self.variable_in_item(item, &mut Vec::new())
    }

    /// A variable that an expression in the present scope depends on.
    pub fn variable_in(&self, expr: &Expr) -> Option<&'a Ident> {
        self.search(
            expr,
            &mut self.bindings.iter().map(|binding| binding.name.clone()).collect(),
            &mut Vec::new(),
        )
    }

    fn variable_in_item(&self, item: ItemId, seen: &mut Vec<ItemId>) -> Option<&'a Ident> {
        let statement = self.items[item];
        match &statement.kind {
            Kind::Var { .. } | Kind::Constraint { .. } => Some(&statement.head.name),
            Kind::Let(body) if !seen.contains(&item) => {
                seen.push(item);
                self.search(body, &mut bound_names(&statement.head.places).collect(), seen)
            }
            _ => None,
        }
    }

    fn search(&self, expr: &Expr, hidden: &mut Vec<Ident>, seen: &mut Vec<ItemId>) -> Option<&'a Ident> {
        match &expr.form {
            Form::Name(name, _) if !hidden.contains(name) => self.variable_in_item(self.item(name)?, seen),
            Form::Negate(a) | Form::Cast(a) => self.search(a, hidden, seen),
            Form::Arithmetic(_, a, b) | Form::If(_, a, b) => {
                self.search(a, hidden, seen).or_else(|| self.search(b, hidden, seen))
            }
            Form::Call { arguments, .. } => {
                if let Some(constraint) = self.dual_target(expr, hidden) {
                    return Some(&self.items[constraint].head.name);
                }
                arguments.iter().find_map(|argument| self.search(argument, hidden, seen))
            }
            Form::Fold { binders, body, .. } => {
                self.search(body, &mut hidden.iter().cloned().chain(bound_names(binders)).collect(), seen)
            }
            _ => None,
        }
    }

    /// Refuses an item that is or depends on a variable, as a part of `what`.
    pub fn refuse_variable(&self, name: &Ident, item: ItemId, what: &str) -> syn::Result<()> {
        let Some(variable) = self.variable_behind(item) else { return Ok(()) };
        let subject = if item >= self.first_constraint {
            format!("the multiplier of `{name}`")
        } else if self.item(variable).is_none() {
            format!("`{name}`, which uses the multiplier of `{variable}`")
        } else if variable == name {
            format!("the variable `{name}`")
        } else {
            format!("`{name}`, which uses the variable `{variable}`")
        };
        let hint = match what {
            "a bound" => {
                "\nhint: write it as a `constraint`, with `for player` if it limits one player alone"
            }
            "a condition" => "\nhint: conditions are decided before the solve, from indices and data",
            _ => "",
        };
        Err(Error::new(name.span(), format!("{what} cannot depend on {subject}{hint}")))
    }
}

fn bound_names(places: &[Place]) -> impl Iterator<Item = Ident> {
    places
        .iter()
        .flat_map(|place| match place {
            Place::Bound(name, _) => std::slice::from_ref(name),
            Place::Tuple(names, _) => names,
            _ => &[],
        })
        .cloned()
}
