ipvi::vi! {
    model Mistake {
        var x;
        var y;
        player first chooses x minimize x^2;
        player second chooses y minimize y^2;
        constraint cap: x + y <= 1 for first;
    }
}

fn main() {}
