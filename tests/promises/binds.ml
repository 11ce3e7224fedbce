open Lwt.Syntax
let price item = let* () = Lwt.pause () in Lwt.return (String.length item * 7)
let doubled item = let+ cents = price item in (item, cents)
let waiting, _ = Lwt.wait ()
let refused : int Lwt.t = Lwt.fail Exit
let both = Lwt.both (doubled "bolt") (Lwt_list.map_p price [ "a"; "bc" ])
let (_, cents), others = Lwt_main.run both
let () = print_int cents
