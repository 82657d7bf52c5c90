ipvi::vi! {
    model Mistake {
        labels town;
        labels good;
        var x[good];
        map x[g in good]: sum(t in town if t == g, x[g]);
    }
}

fn main() {}
