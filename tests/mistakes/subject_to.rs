ipvi::vi! {
    model Mistake {
        var x;
        player first chooses x minimize x^2 subject to x >= 1;
    }
}

fn main() {}
