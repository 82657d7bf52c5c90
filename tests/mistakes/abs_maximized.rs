ipvi::vi! {
    model M {
        var x in -1..=2;
        maximize abs(x);
    }
}

fn main() {}
