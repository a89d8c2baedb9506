from bayeslife.data import datasets
from bayeslife.data.observations import Lifetimes, Pairs
from bayeslife.errors import *
from bayeslife.families.catalogue import *
from bayeslife.frequentist.fitting import fit
from bayeslife.likelihood.problem import loglik
