module Grid = struct
  let ( .%{;..} ) rows at = rows.(at.(0)).(at.(1))
  let ( .%{;..}<- ) rows at value = rows.(at.(0)).(at.(1)) <- value
  module Row = struct let ( .%() ) row at = row.(at) end
end

let rows = [| [| 1; 2 |]; [| 3; 4 |] |]
let () = rows.Grid.%{1; 0} <- 30
let () = print_int rows.Grid.%{1; 0;}
let () = print_int rows.(0).Grid.Row.%((print_string " one index: "; 1))

let twice x = 2 * x;
[@@inline never]

let () = print_char ' '; print_int (twice 4)

let ( #- ) a b = a - b
let () = print_char ' '; print_int rows.(1).(0) #- rows.(0).(1) #- 1
