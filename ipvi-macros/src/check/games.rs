//! `for player` and `dual(constraint)`.

use syn::{Error, Ident, Path};

use super::scope::Checker;
use crate::model::{ItemId, Value, Whole};
use crate::syntax::{Expr, Form};

/// Whether `path` is `ipvi::name`.
pub fn is_ipvi(path: &Path, name: &str) -> bool {
    path.segments.iter().map(|segment| &segment.ident).eq(["ipvi", name].iter())
}

impl Checker<'_> {
    /// The argument of `dual(name)`, unless that calls a function of the user's with something that an expression
    /// can name. `ipvi::dual` never does.
    fn dual_argument<'e>(&self, expr: &'e Expr, hidden: &[Ident]) -> Option<(&'e Ident, &'e [Expr])> {
        let Form::Call { function, arguments, method: false } = &expr.form else { return None };
        let [Expr { form: Form::Name(name, indices), .. }] = &arguments[..] else { return None };
        let is_named = hidden.contains(name) || self.item(name).is_some();
        (is_ipvi(function, "dual") || function.is_ident("dual") && !is_named).then_some((name, indices))
    }

    /// The constraint whose multiplier `expr` is. `hidden` are the index variables in scope.
    pub fn dual_target(&self, expr: &Expr, hidden: &[Ident]) -> Option<ItemId> {
        self.find(self.first_constraint..self.first_player, self.dual_argument(expr, hidden)?.0)
    }

    /// `None` if `expr` is no multiplier.
    pub fn dual(&mut self, expr: &Expr) -> syn::Result<Option<Value>> {
        let hidden: Vec<Ident> = self.bindings.iter().map(|binding| binding.name.clone()).collect();
        let Some((name, indices)) = self.dual_argument(expr, &hidden) else { return Ok(None) };
        let Some(item) = self.dual_target(expr, &hidden) else {
            if name == "pi" || name == "inf" || self.meaning(name).is_ok() && self.item(name).is_none() {
                return Ok(None);
            }
            let hint = self.nearest(self.first_constraint..self.first_player, name).unwrap_or_default();
            return Err(Error::new(name.span(), format!("unknown constraint `{name}`{hint}")));
        };
        self.data_only.map_or(Ok(()), |what| self.refuse_variable(name, item, what))?;
        Ok(Some(Value::Item(item, self.indices(name, item, indices)?)))
    }

    /// The position and the index of the player after `for`.
    pub fn owner(&mut self, expr: &Expr) -> syn::Result<(usize, Vec<Whole>)> {
        let Form::Name(name, indices) = &expr.form else {
            return Err(Error::new(expr.span, "expected a player"));
        };
        let players = self.first_player..self.items.len();
        let Some(item) = self.find(players.clone(), name) else {
            let otherwise =
                if players.is_empty() { "\nhint: the model has no `player`, so leave out `for`" } else { "" };
            let hint = self.nearest(players, name).unwrap_or_else(|| otherwise.to_owned());
            return Err(Error::new(name.span(), format!("unknown player `{name}`{hint}")));
        };
        Ok((item - self.first_player, self.indices(name, item, indices)?))
    }
}
