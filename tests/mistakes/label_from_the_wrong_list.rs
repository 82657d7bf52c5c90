ipvi::vi! {
    model Mistake {
        labels town;
        labels good;
        tuples trade in (town, good);
        var x[trade];
        minimize sum((t, g) in trade, x[g, t]^2);
    }
}

fn main() {}
