(* The `--color` option. *)

let style_renderer ?env ?docs () =
  let choices = [ ("auto", None); ("always", Some `Ansi_tty); ("never", Some `None) ] in
  Cmdliner.Arg.(value & opt (enum choices) None & info [ "color" ] ?env ?docs)
